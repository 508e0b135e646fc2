apiVersion: apps/v1
kind: Deployment
metadata:
  name: aee
spec:
  # The autoscaler owns the number of replicas, which is never below two.
  selector:
    matchLabels: { app.kubernetes.io/component: server }
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  template:
    metadata:
      labels: { app.kubernetes.io/component: server }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would set variables named AEE_*
      terminationGracePeriodSeconds: 45 # the drain delay and the longest call
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/component: server }
      containers:
        - name: server
          image: aee
          args: [serve]
          envFrom:
            - configMapRef: { name: settings }
            - secretRef: { name: database }
          ports:
            - { name: grpc, containerPort: 8443 }
            - { name: ops, containerPort: 8080 }
          # Kubernetes' gRPC probe cannot speak TLS.
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 5
            timeoutSeconds: 3
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          # Whole volumes, since a subPath would not see a renewed certificate.
          volumeMounts:
            - { name: keys, mountPath: /etc/aee/keys, readOnly: true }
            - { name: tls, mountPath: /etc/aee/tls, readOnly: true }
            - { name: trust, mountPath: /etc/aee/trust, readOnly: true }
            - { name: staff, mountPath: /etc/aee/staff, readOnly: true }
            - { name: database-ca, mountPath: /etc/aee/database-ca, readOnly: true }
      volumes:
        - name: keys
          secret: { secretName: keys, defaultMode: 0440 }
        - name: tls
          secret: { secretName: tls, defaultMode: 0440 }
        - name: trust
          configMap: { name: trust }
        - name: staff
          configMap: { name: staff }
        - name: database-ca
          configMap: { name: database-ca, optional: true }
