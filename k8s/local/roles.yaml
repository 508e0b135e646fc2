apiVersion: batch/v1
kind: Job
metadata: { name: roles, namespace: aee-postgres }
spec:
  backoffLimit: 10
  ttlSecondsAfterFinished: 60
  template:
    metadata:
      labels: { app.kubernetes.io/name: roles }
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: roles
          image: localhost/aee-setup:dev
          command: [make-roles, /etc/aee/passwords]
          env:
            - { name: PGHOST, value: postgres }
          resources:
            requests: { cpu: 50m, memory: 64Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: passwords, mountPath: /etc/aee/passwords, readOnly: true }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: passwords, secret: { secretName: passwords } }
        - { name: tmp, emptyDir: {} }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: roles, namespace: aee-postgres }
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: roles }
  policyTypes: [Egress]
  egress:
    - ports: [{ port: 5432 }, { port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
