#!/usr/bin/env bash
# Cargo's wrapper around rustc in test.sh. Optimizing the tests' own code would take minutes and save seconds, and no
# profile can tell them from the program that they run.
for argument in "$@"; do
    [[ $argument != --test ]] || exec "$@" -C opt-level=0
done
exec "$@"
