#!/usr/bin/env bash
# Builds the last commit in a clone, deletes the clone, and uses what was built: the .deb, the
# tarball and the result of `go install`. Nothing is installed on this machine.
set -euo pipefail
cd "$(dirname "$0")/.."
make -s .tools/nfpm
project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset "${!LTP_@}"

fail() {
	echo "packaging/check.sh: $*" >&2
	exit 1
}

git -c advice.detachedHead=false clone --quiet "file://$project" clone
mkdir clone/.tools tarball
cp "$project/.tools/nfpm" clone/.tools/
make -s -C clone dist
(cd clone && CGO_ENABLED=0 GOBIN=$work/go-install/bin go install ./cmd/ltp)
mv clone/dist clone/fixtures/{warc,arc}-harvest .
rm -rf clone

(cd dist && sha256sum --quiet --check SHA256SUMS)
dpkg-deb --extract dist/ltp_*.deb deb
tar -xzf dist/ltp-*.tar.gz -C tarball --strip-components=1

for prefix in deb/usr tarball go-install; do
	ltp=$work/$prefix/bin/ltp
	(
		cd "$(mktemp -d -p "$work")"
		"$ltp" ingest --quiet "$work"/{warc,arc}-harvest
		"$ltp" audit --quiet --all
		stored=$("$ltp" list --json | grep -o '"kind": *"container"' | wc -l)
		found=$(find "$work"/{warc,arc}-harvest -name '*arc.gz' | wc -l)
		((stored > 0 && stored == found)) || fail "$prefix stored $stored of $found containers"
	)
	! ldd "$ltp" >/dev/null 2>&1 || fail "$prefix/bin/ltp is not static"
	echo "$prefix/bin/ltp ingests and audits"
done

for file in bash-completion/completions/ltp zsh/vendor-completions/_ltp fish/vendor_completions.d/ltp.fish \
	man/man1/ltp.1.gz doc/ltp/docs/install.md; do
	[[ -s deb/usr/share/$file ]] || fail "the .deb lacks /usr/share/$file"
done
[[ ! -e deb/var && ! -e deb/etc/systemd ]] || fail "the .deb holds a data folder or enables a unit"
[[ $(stat -c %a deb/etc/ltp/ltp.env) == 600 ]] || fail "others can read the token in /etc/ltp/ltp.env"

# The units, pointed at the unpacked binary: systemd must accept each, and ltp its command line.
cp -r deb/usr/lib/systemd/system units
sed -i "s|=/usr/bin/ltp |=$work/deb/usr/bin/ltp |" units/*.service
complaints=$(systemd-analyze verify --man=no "$work"/units/*.{service,timer} 2>&1) || fail "$complaints"
! grep ltp- <<<"$complaints" || fail "systemd-analyze does not like the units"
set -a
source deb/etc/ltp/ltp.env
for unit in units/*.service; do
	sh -c "$(sed -n 's/^ExecStart=//p' "$unit") --help" >/dev/null || fail "ltp refuses the command of $unit"
done
echo "the systemd units are valid"
