apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: aee
spec:
  replicas: 1 # a second would have a journal and a daily limit of its own
  serviceName: aee
  podManagementPolicy: Parallel # so that a halted trustee, which is not ready, can be upgraded
  selector:
    matchLabels: { app.kubernetes.io/component: server }
  template:
    metadata:
      labels: { app.kubernetes.io/component: server }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would set variables named AEE_*
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: server
          image: aee
          args: [serve]
          envFrom:
            - configMapRef: { name: settings }
          ports:
            - { name: ops, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            timeoutSeconds: 3
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: keys, mountPath: /etc/aee/keys, readOnly: true }
            - { name: tls, mountPath: /etc/aee/tls, readOnly: true }
            - { name: trust, mountPath: /etc/aee/trust, readOnly: true }
            - { name: state, mountPath: /var/lib/aee }
      volumes:
        - name: keys
          secret: { secretName: keys, defaultMode: 0440 }
        - name: tls
          secret: { secretName: tls, defaultMode: 0440 }
        - name: trust
          configMap: { name: trust }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 2Gi }
