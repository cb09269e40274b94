#!/usr/bin/env bash
# Writes the release for GOOS and GOARCH to dist/: a tarball, for Linux a .deb, and their checksums.
set -euo pipefail
umask 022
export CGO_ENABLED=0
os=$(go env GOOS)
ARCH=$(go env GOARCH)
VERSION=$(sed -n 's/^const Number = "\(.*\)"$/\1/p' internal/version/version.go)
# The time of the last commit dates every file, so that one commit always gives the same bytes.
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
MAINTAINER=${MAINTAINER:-The ltp project <ltp@example.invalid>}
export ARCH VERSION SOURCE_DATE_EPOCH MAINTAINER

project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p dist

go build -trimpath -ldflags='-s -w' -o "$work/ltp" ./cmd/ltp
host=$work/ltp
if [[ $os/$ARCH != "$(go env GOHOSTOS)/$(go env GOHOSTARCH)" ]]; then
	host=$work/ltp-host
	GOOS='' GOARCH='' go build -trimpath -o "$host" ./cmd/ltp
fi

name=ltp-$VERSION-$os-$ARCH
packaging/install.sh "$work/ltp" "$host" "$work/$name" /usr/local
tar -C "$work" --sort=name --owner=0 --group=0 --numeric-owner --mtime="@$SOURCE_DATE_EPOCH" -cf - "$name" |
	gzip -n >"dist/$name.tar.gz"

if [[ $os == linux ]]; then
	packaging/install.sh "$work/ltp" "$host" "$work/usr" /usr
	gzip -9n "$work/usr/share/man/man1/ltp.1"
	mv "$work/usr/share/zsh/site-functions" "$work/usr/share/zsh/vendor-completions"
	cp packaging/ltp.env packaging/deb/* "$work"
	find "$work" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
	(cd "$work" && "$project/.tools/nfpm" package --packager deb --target "$project/dist")
fi

cd dist
sha256sum ltp[-_]"$VERSION"[-_]* | tee SHA256SUMS
