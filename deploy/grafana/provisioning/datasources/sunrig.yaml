# Grafana fills these variables in from its own environment. See docs/influxdb.md.
apiVersion: 1

datasources:
  - name: sunrig
    uid: sunrig
    type: influxdb
    access: proxy
    url: $SUNRIG_INFLUXDB_URL
    user: $SUNRIG_INFLUXDB_USERNAME
    jsonData:
      dbName: $SUNRIG_INFLUXDB_DATABASE
      httpMode: POST
      # For InfluxDB 2, Cloud and 3, uncomment this line and the last.
      # httpHeaderName1: Authorization
    secureJsonData:
      password: $SUNRIG_INFLUXDB_PASSWORD
      # httpHeaderValue1: Token $SUNRIG_INFLUXDB_TOKEN
