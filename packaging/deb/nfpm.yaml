# Read by dist.sh, in the folder where it has laid out the files.
name: ltp
arch: ${ARCH}
version: ${VERSION}
maintainer: ${MAINTAINER}
section: utils
priority: optional
description: |-
  long-term preservation of web archives
  ltp checks a crawler's ARC and WARC files, identifies their formats by PRONOM,
  migrates ARC to WARC and keeps the result as OAIS packages in an OCFL store.
depends:
  - adduser
recommends:
  - ca-certificates
contents:
  - src: usr
    dst: /usr
    type: tree
  - src: ltp.env
    dst: /etc/ltp/ltp.env
    type: config|noreplace
    file_info:
      mode: 0600
scripts:
  postinstall: postinst
  preremove: prerm
  postremove: postrm
