package validate

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"example.org/ltp/internal/finding"
)

const restore = "; restore the package from another copy"

// Digests are the size and the digests of a file.
type Digests struct {
	Size        int64
	MD5, SHA256 string
}

// Package checks the package whose root is files. It reads every file but those in known,
// whose digests the caller vouches for.
func Package(ctx context.Context, files fs.FS, known map[string]Digests) ([]Finding, error) {
	checked, err := checkPackage(ctx, files, known)
	return checked.findings, err
}

type packageCheck struct {
	root     fs.FS
	files    map[string]Digests
	findings []Finding
	links    links
	// reported keeps one changed or missing file from being named once for each list that holds it.
	reported map[[2]string]bool
}

func checkPackage(ctx context.Context, root fs.FS, known map[string]Digests) (*packageCheck, error) {
	c := &packageCheck{root: root, files: map[string]Digests{}, reported: map[[2]string]bool{}}
	if err := c.measure(ctx, known); err != nil {
		return c, err
	}
	main := c.only("METS_*.xml")
	manifest := c.only("MD5_*.md5")
	if main != "" {
		c.links.id = strings.TrimSuffix(strings.TrimPrefix(main, "METS_"), ".xml")
		c.checkMain(main, manifest)
	}
	if manifest != "" {
		c.sameID(manifest, "the file's name", strings.TrimSuffix(strings.TrimPrefix(manifest, "MD5_"), ".md5"))
		c.checkManifest(manifest)
	}
	if c.only(infoFile) != "" {
		c.checkInfo()
	}
	return c, nil
}

func (c *packageCheck) fail(code finding.Code, file, format string, args ...any) {
	c.findings = append(c.findings, finding.Errorf(code, format+restore, args...).In(file))
}

func (c *packageCheck) failOnce(code finding.Code, file, format string, args ...any) {
	if key := [2]string{string(code), file}; !c.reported[key] {
		c.reported[key] = true
		c.fail(code, file, format, args...)
	}
}

func (c *packageCheck) measure(ctx context.Context, known map[string]Digests) error {
	return fs.WalkDir(c.root, ".", func(name string, entry fs.DirEntry, err error) error {
		digests, isKnown := known[name]
		switch {
		case err != nil || entry.IsDir() || isKnown:
		case !entry.Type().IsRegular():
			c.fail(codeBadPath, name, "is not a regular file")
			return nil
		case !fs.ValidPath(name): // not UTF-8, so no list can hold it
		default:
			digests, err = digestFile(ctx, c.root, name)
		}
		if err != nil && ctx.Err() == nil {
			c.failOnce(codeFileMissing, name, "cannot be read (%v)", err)
		} else if err == nil && !entry.IsDir() {
			c.files[name] = digests
		}
		return ctx.Err()
	})
}

func digestFile(ctx context.Context, root fs.FS, name string) (Digests, error) {
	file, err := root.Open(name)
	if err != nil {
		return Digests{}, err
	}
	defer file.Close()
	md5Sum := md5.New()
	sha256Sum := sha256.New()
	var size int64
	for err == nil && ctx.Err() == nil {
		var n int64
		n, err = io.CopyN(io.MultiWriter(md5Sum, sha256Sum), file, 16<<20)
		size += n
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return Digests{Size: size, MD5: hex.EncodeToString(md5Sum.Sum(nil)), SHA256: hex.EncodeToString(sha256Sum.Sum(nil))}, err
}

// only returns the one file that matches the pattern.
func (c *packageCheck) only(pattern string) string {
	var matches []string
	for name := range c.files {
		if matched, _ := path.Match(pattern, name); matched {
			matches = append(matches, name)
		}
	}
	if len(matches) != 1 {
		c.fail(codeMandatoryFile, pattern, "the package must have one such file, and has %d", len(matches))
		return ""
	}
	return matches[0]
}

func (c *packageCheck) sameID(file, place, id string) {
	if c.links.id != "" && id != "" && id != c.links.id {
		c.fail(codeIdentifier, file, "%s gives the identifier %s, but the package is %s", place, id, c.links.id)
	}
}

// claim is what one list says about one file. Empty values are not compared.
type claim struct{ path, size, md5, sha256 string }

func (c *packageCheck) checkClaim(list string, claim claim) {
	if !fs.ValidPath(claim.path) {
		c.fail(codeBadPath, list, "the path %q does not stay inside the package", claim.path)
		return
	}
	actual, exists := c.files[claim.path]
	if !exists {
		c.failOnce(codeFileMissing, claim.path, "is listed in %s, but is not there", list)
		return
	}
	if claim.size != "" && claim.size != strconv.FormatInt(actual.Size, 10) {
		c.failOnce(codeSize, claim.path, "has %d bytes, but %s says %s", actual.Size, list, claim.size)
	}
	for _, digest := range [][3]string{{"MD5", actual.MD5, claim.md5}, {"SHA-256", actual.SHA256, claim.sha256}} {
		if digest[2] != "" && !strings.EqualFold(digest[1], digest[2]) {
			c.failOnce(codeChecksum, claim.path, "its %s is %s, but %s says %s", digest[0], digest[1], list, digest[2])
		}
	}
}

// checkList checks every claim of a list that must name all files but the exempt ones.
func (c *packageCheck) checkList(list string, claims []claim, exempt ...string) {
	listed := map[string]bool{}
	for _, claim := range claims {
		c.checkClaim(list, claim)
		listed[claim.path] = true
	}
	for _, name := range slices.Sorted(maps.Keys(c.files)) {
		if !listed[name] && !slices.Contains(exempt, name) {
			c.failOnce(codeFileUnlisted, name, "is not listed in %s", list)
		}
	}
}
