# A Job, so that it starts again after a crash but not after the campaign has ended.
apiVersion: batch/v1
kind: Job
metadata:
  name: coordinator
spec:
  backoffLimit: 20
  podFailurePolicy:
    rules:
      # Drained nodes and preemption do not count towards the limit.
      - action: Ignore
        onPodConditions:
          - { type: DisruptionTarget, status: 'True' }
      # Bad input (2) would fail again, and a new start would resume a campaign that has failed (3).
      - action: FailJob
        onExitCodes: { containerName: coordinator, operator: In, values: [2, 3] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: gpso
        app.kubernetes.io/component: coordinator
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '9464'
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      initContainers:
        - name: wait-for-redis
          image: gpso
          command: [tini, --, sh, -c, until gpso list; do sleep 2; done]
          env:
            - name: GPSO_REDIS_URL
              valueFrom:
                secretKeyRef: { name: redis, key: url }
            - name: GPSO_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: redis-password, key: password }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
      containers:
        - name: coordinator
          image: gpso
          args:
            - coordinator
            - $(CAMPAIGN)
            - --parallel=$(PARALLEL)
            - --failed-exit-code=3
            - --metrics-host=0.0.0.0
            - --metrics-port=9464
          envFrom:
            - configMapRef: { name: campaign }
          env:
            - name: GPSO_REDIS_URL
              valueFrom:
                secretKeyRef: { name: redis, key: url }
            - name: GPSO_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: redis-password, key: password }
          ports:
            - { name: metrics, containerPort: 9464 }
          startupProbe:
            httpGet: { path: /healthz, port: metrics }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            timeoutSeconds: 10
          resources:
            requests: { cpu: 500m, memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
