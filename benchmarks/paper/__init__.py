"""The experiments of Zhang, Yu, Zhang and Qin, on any edge file."""
