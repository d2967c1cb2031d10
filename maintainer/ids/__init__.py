"""Users' vertex ids as compiled code sees them: their numbering, their order and their types.

An id is the integer or string that a user gave. A vertex is the small integer that stands for an id
inside the graph. In the code, a variable that holds an `Id` is usually called `name`.
"""
