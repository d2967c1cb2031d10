apiVersion: 1
providers:
  - name: corestream
    type: file
    options:
      path: /etc/dashboards
