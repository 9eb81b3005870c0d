#!/usr/bin/env bash
# What the runner starts for each case. It hands its arguments to run.js, which saves starting Node thousands of times.
exec 3<>"/dev/tcp/127.0.0.1/$PURETLS_SHIM_PORT"
printf '%s\0' "$#" "$@" >&3
read -r status stream text <&3
[ -z "$text" ] || printf '%s\n' "$text" >&"$stream"
exit "$status"
