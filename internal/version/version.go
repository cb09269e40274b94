// Package version holds the release number, which `--version` prints and PREMIS records.
package version

// Number is the release of ltp.
const Number = "1.1.0"
