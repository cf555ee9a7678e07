#!/bin/sh
# Notes its process group for supervisor.sh, and then becomes the program. With the profile gone, nothing starts.
: >"$STEADY_PROFILE/group-$$" && exec "$STEADY_PROGRAM" "$@"
