# Ray's cluster launcher on AWS: a head that runs the driver, and spot workers that come and go with the work.
# Replace each value marked CHANGE. From the repository's root:
#
#   python -m build --wheel
#   ray get-auth-token --generate
#   ray up cluster/ray-aws.yaml
#   ray exec cluster/ray-aws.yaml --tmux 'lcsim run quickstart --address auto --out s3://BUCKET/runs/quickstart'
#   ray down cluster/ray-aws.yaml
cluster_name: lcsim
max_workers: 16
upscaling_speed: 100 # no limit: the driver asks only for what its remaining trials can use
idle_timeout_minutes: 3

# The launcher's own security group opens SSH to the outside and nothing else. Never add Ray's ports to it.
provider:
  type: aws
  region: eu-west-1 # CHANGE
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # its cores are for Ray and the driver
    node_config:
      InstanceType: m7i.xlarge
      ImageId: ami-CHANGE # Ubuntu 24.04 in your region
  worker:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7i.8xlarge
      ImageId: ami-CHANGE
      InstanceMarketOptions: { MarketType: spot } # a reclaimed node's trials are run again elsewhere

file_mounts:
  ~/lcsim/dist: ./dist
  ~/lcsim/constraints.txt: ./constraints.txt
  ~/.ray/auth_token: ~/.ray/auth_token

setup_commands:
  - sudo apt-get update && sudo apt-get install -y python3-venv tmux
  - python3 -m venv ~/venv
  - ~/venv/bin/pip install --constraint ~/lcsim/constraints.txt "$(ls -t ~/lcsim/dist/lcsim-*.whl | head -1)[cluster]"
  - >-
    grep -q RAY_AUTH_MODE ~/.bashrc ||
    echo 'export PATH=~/venv/bin:$PATH RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere' >> ~/.bashrc

head_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --head --port=6379 --dashboard-host=127.0.0.1 --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
