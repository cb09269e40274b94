// Command apidiff fails if a Go program that was written against a release could break.
// Run it in the root of a full git clone, with the file that lists the releases as its argument.
//
// It uses the library of golang.org/x/exp/cmd/apidiff. That command is not enough, because it compares
// types of other packages by name only, and because it ignores JSON tags.
package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// promised is the API that stays stable.
var promised = promise{
	packages:   []string{"pipeline", "pipeline/report", "packages", "mets", "premis", "validate"},
	exceptions: []string{"pipeline.Archive.Repository", "pipeline.Archive.Grainery"},
}

type release struct {
	version string
	commit  string
}

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: apidiff RELEASES-FILE")
		os.Exit(2)
	}
	if err := run(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "apidiff:", err)
		os.Exit(1)
	}
}

func run(releasesFile string) error {
	releases, err := readReleases(releasesFile)
	if err != nil {
		return err
	}
	var failures []error
	for _, r := range releases {
		if err := check(r); err != nil {
			failures = append(failures, fmt.Errorf("release %s: %w", r.version, err))
			continue
		}
		fmt.Println("compatible with release", r.version)
	}
	return errors.Join(failures...)
}

func readReleases(path string) ([]release, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var releases []release
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		if len(words) == 0 || strings.HasPrefix(words[0], "#") {
			continue
		}
		if len(words) != 2 {
			return nil, fmt.Errorf("%s: %q is not a version and a commit", path, line)
		}
		releases = append(releases, release{version: words[0], commit: words[1]})
	}
	if len(releases) == 0 {
		return nil, fmt.Errorf("%s lists no release", path)
	}
	return releases, nil
}

// check compares the working tree with a release.
func check(r release) error {
	dir, err := os.MkdirTemp("", "apidiff-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := extract(r.commit, dir); err != nil {
		return err
	}
	changes, err := promised.incompatibleChanges(dir, ".")
	if err != nil {
		return err
	}
	if len(changes) > 0 {
		return fmt.Errorf("incompatible changes:\n  %s", strings.Join(changes, "\n  "))
	}
	return nil
}

// extract writes the files of a commit into dir.
func extract(commit, dir string) error {
	git := exec.Command("git", "archive", "--format=zip", "-0", commit)
	git.Stderr = os.Stderr
	data, err := git.Output()
	if err != nil {
		return fmt.Errorf("read commit %s (this needs a full git clone): %w", commit, err)
	}
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}
