# A RayJob for KubeRay 1.5.1 or later: it makes a cluster, runs one campaign into an object store, and removes the cluster.
# Replace each value marked CHANGE, then:
#
#   kubectl create configmap lcsim-campaign --from-file=campaign.toml    # and each file that it names
#   kubectl create secret generic lcsim-store --from-env-file=store.env  # AWS_ACCESS_KEY_ID and so on
#   kubectl apply -f cluster/rayjob.yaml
#
# The head's service stays inside the Kubernetes cluster. Never give it an Ingress or a load balancer.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: lcsim
spec:
  entrypoint: lcsim run /campaign/campaign.toml --out s3://CHANGE/runs/campaign
  backoffLimit: 3 # each retry resumes the run
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 300
  rayClusterSpec:
    rayVersion: "2.61.0" # as in the image
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams:
        num-cpus: "0" # its cores are for Ray and the driver
      template:
        spec:
          containers:
            - name: ray-head
              image: CHANGE/lcsim:latest # built from cluster/Dockerfile
              envFrom:
                - secretRef: { name: lcsim-store }
              resources:
                requests: { cpu: "2", memory: 8Gi }
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: campaign, mountPath: /campaign, readOnly: true }
          volumes:
            - name: campaign
              configMap: { name: lcsim-campaign }
    workerGroupSpecs:
      - groupName: trials # these need neither the campaign's files nor the store's keys
        replicas: 2
        minReplicas: 0
        maxReplicas: 32
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: CHANGE/lcsim:latest
                resources:
                  requests: { cpu: "8", memory: 8Gi }
                  limits: { cpu: "8", memory: 8Gi }
