apiVersion: 1

providers:
  - name: sunrig
    type: file
    allowUiUpdates: true
    options:
      path: /etc/grafana/sunrig
