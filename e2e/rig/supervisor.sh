#!/bin/sh
# Ends the processes of one profile folder and removes it, once its input closes.
# The system closes that pipe however the process at the other end dies, even by SIGKILL.
profile=$1
read -r _

signal_groups() {
  for record in "$profile"/group-*; do
    [ -e "$record" ] && kill -s "$1" -- "-${record##*-}"
  done
}

# SIGTERM first, on which Xvfb removes its socket.
set -- "$profile"/group-*
if [ -e "$1" ]; then
  signal_groups TERM
  sleep 1
  signal_groups KILL
  sleep 1
fi

# A process that is going down may still write a file.
for _ in 1 2 3 4 5; do
  rm -rf "$profile" && exit
  sleep 1
done
exit 1
