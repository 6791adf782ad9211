# The password is in a second Secret, which you create, so that there is no default one:
#   kubectl -n gpso create secret generic redis-password --from-literal=password="$(openssl rand -hex 24)"
apiVersion: v1
kind: Secret
metadata:
  name: redis
stringData:
  url: redis://redis:6379
  # The same server, as KEDA finds it from another namespace.
  address: redis.gpso.svc:6379
