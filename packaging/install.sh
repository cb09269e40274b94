#!/bin/sh
# Usage: install.sh BINARY HOST_BINARY ROOT PREFIX
# Lays out ltp under ROOT, which will be PREFIX on the system that runs it. HOST_BINARY is the
# same release built for this machine: it prints the manual page and the completion scripts.
set -eu
binary=$1 host=$2 root=$3 prefix=$4
umask 022

# put PATH COMMAND... saves what a command prints.
put() {
	file=$root/$1
	shift
	mkdir -p "${file%/*}"
	"$@" >"$file"
}

mkdir -p "$root/bin"
install -m 755 "$binary" "$root/bin/ltp"
put share/man/man1/ltp.1 "$host" manual
put share/bash-completion/completions/ltp "$host" completion bash
put share/zsh/site-functions/_ltp "$host" completion zsh
put share/fish/vendor_completions.d/ltp.fish "$host" completion fish

find packaging/systemd -type f | while read -r unit; do
	put "lib/systemd/system/${unit#packaging/systemd/}" sed "s|=/usr/bin/ltp |=$prefix/bin/ltp |" "$unit"
done
put share/doc/ltp/ltp.env cat packaging/ltp.env
find . -type f \( -path ./README.md -o -path './docs/*' \) | while read -r page; do
	put "share/doc/ltp/${page#./}" cat "$page"
done
