apiVersion: v1
kind: Service
metadata:
  name: aee
spec:
  selector: { app.kubernetes.io/component: server }
  ports:
    # Whatever stands before this must pass TCP through: the service checks the certificates.
    - { name: grpc, port: 443, targetPort: grpc, appProtocol: tcp }
