apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: redis
spec:
  secretTargetRef:
    - { parameter: address, name: redis, key: address }
    - { parameter: password, name: redis-password, key: password }
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: workers
spec:
  scaleTargetRef:
    name: workers
  minReplicaCount: 0
  # Only a guard: there are never more jobs than the coordinator's --parallel.
  maxReplicaCount: 1000
  pollingInterval: 10
  cooldownPeriod: 120
  advanced:
    scalingModifiers:
      # A stopped campaign keeps its jobs in the queue, but `running` is then 0.
      formula: running * (waiting + active + delayed)
      # Jobs per pod: the workers' --concurrency.
      target: '1'
      metricType: AverageValue
    horizontalPodAutoscalerConfig:
      behavior:
        # Kubernetes would remove a busy worker as readily as an idle one. KEDA still removes all when no job is left.
        scaleDown: { selectPolicy: Disabled }
  # Each reads the size of one key, which has the campaign's name between the braces.
  triggers:
    - name: running
      type: redis
      metadata: { listName: 'gpso:{lynx-hare-fit}:running' }
      authenticationRef: { name: redis }
    - name: waiting
      type: redis
      metadata: { listName: 'gpso:{lynx-hare-fit}:trials:wait' }
      authenticationRef: { name: redis }
    - name: active
      type: redis
      metadata: { listName: 'gpso:{lynx-hare-fit}:trials:active' }
      authenticationRef: { name: redis }
    - name: delayed
      type: redis
      metadata: { listName: 'gpso:{lynx-hare-fit}:trials:delayed' }
      authenticationRef: { name: redis }
