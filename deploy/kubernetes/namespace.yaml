apiVersion: v1
kind: Namespace
metadata:
  name: gpso
  labels:
    pod-security.kubernetes.io/enforce: restricted
