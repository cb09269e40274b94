// Package testenv finds the outside data and tools that tests use. What is missing skips
// the test, or fails it in CI.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing skips the test because something is missing, or fails it in CI.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf("CI may not skip this test: %s", fmt.Sprintf(format, args...))
	}
	tb.Skipf(format, args...)
}

// Slow leaves the test out of the quick suite. Prefer Size where a smaller test is still useful.
// tools/testreport knows the wording of this skip.
func Slow(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("left to make test-all")
	}
}

// Size returns quick in the quick suite (go test -short), and full otherwise.
func Size(quick, full int) int {
	if testing.Short() {
		return quick
	}
	return full
}

// Root returns the folder that holds the project's go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	tb.Fatalf("no go.mod above the working directory (%v)", err)
	return ""
}

// Data returns a path under LTP_TEST_DATA, by default the folder "shared" beside the project.
func Data(tb testing.TB, elems ...string) string {
	tb.Helper()
	root := os.Getenv("LTP_TEST_DATA")
	if root == "" {
		root = filepath.Join("..", "shared")
	}
	if !filepath.IsAbs(root) {
		root = filepath.Join(Root(tb), root)
	}
	path := filepath.Join(append([]string{root}, elems...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "needs the reference data (set LTP_TEST_DATA)")
	}
	return path
}

// Tool returns the path of a program in the project's .tools folder or on PATH.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	for _, candidate := range []string{filepath.Join(Root(tb), ".tools", name), name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(tb, "needs %s", name)
	return ""
}

// ValidXML fails the test unless every file passes xmllint with the named schema,
// such as "all.xsd" or "ndk-info-1.0.xsd".
func ValidXML(tb testing.TB, schema string, files ...string) {
	tb.Helper()
	args := append([]string{"--nonet", "--noout", "--quiet", "--schema", Data(tb, "schemas", schema)}, files...)
	cmd := exec.CommandContext(tb.Context(), Tool(tb, "xmllint"), args...)
	cmd.Env = append(os.Environ(), "XML_CATALOG_FILES="+Data(tb, "schemas", "catalog.xml"))
	if out, err := cmd.CombinedOutput(); err != nil {
		tb.Errorf("xmllint: %v\n%s", err, out)
	}
}
