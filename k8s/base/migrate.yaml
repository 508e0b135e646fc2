# The only pod that has the owner's role. New replicas refuse to start until it has finished.
apiVersion: batch/v1
kind: Job
metadata:
  name: migrate
spec:
  backoffLimit: 10
  ttlSecondsAfterFinished: 60 # a Job cannot be changed, so it makes way for the next version's
  template:
    metadata:
      labels: { app.kubernetes.io/component: migrate }
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: migrate
          image: aee
          args: [migrate]
          envFrom:
            - secretRef: { name: database-owner }
          resources:
            requests: { cpu: 50m, memory: 64Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: database-ca, mountPath: /etc/aee/database-ca, readOnly: true }
      volumes:
        - name: database-ca
          configMap: { name: database-ca, optional: true }
