#!/usr/bin/env bash
# Makes a container a node that mpirun can reach: an SSH server on port 2222, without root.
# The nodes of one cluster share a key, made on first use, through the volume at /keys.
set -euo pipefail

flock /keys/lock sh -c "[ -f /keys/key ] || ssh-keygen -q -t ed25519 -N '' -f /keys/key"
mkdir -p ~/.ssh
cp /keys/key.pub ~/.ssh/authorized_keys
echo "turbidity-node $(cat /keys/key.pub)" >~/.ssh/known_hosts
printf '%s\n' 'Port 2222' 'IdentityFile /keys/key' 'HostKeyAlias turbidity-node' \
    'ConnectionAttempts 10' 'ServerAliveInterval 5' >~/.ssh/config
exec /usr/sbin/sshd -D -e -f /dev/null -p 2222 -h /keys/key \
    -o PidFile=none -o PasswordAuthentication=no -o KbdInteractiveAuthentication=no -o LogLevel=ERROR
