# A cluster of identical nodes on a private network, with one shared folder. See scaling-test.sh.
version: "3.7"

services:
  node:
    image: ${IMAGE:-turbidity}
    command: turbidity-node
    init: true
    volumes:
      - data:/data
      - keys:/keys

networks:
  default:
    internal: true

volumes:
  data:
  keys:
