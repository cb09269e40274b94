package store

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path"
	"path/filepath"
	"strings"

	"example.org/ltp/internal/storage/fsys"
)

// IsRoot reports whether a folder is a storage root, even one that lost one of the files that say so.
func IsRoot(dir string) bool {
	return exists(filepath.Join(dir, rootDeclaration)) || exists(filepath.Join(dir, layoutFile))
}

// IsObject reports whether a folder is an OCFL object, even one that lost its declaration.
func IsObject(dir string) bool {
	return exists(filepath.Join(dir, objectDeclaration)) || exists(filepath.Join(dir, versionDir(1), sidecarFile))
}

// IsVersion reports whether a folder is a version of an OCFL object.
func IsVersion(dir string) bool {
	dir = fsys.Absolute(dir)
	return versionOf(filepath.Base(dir)) > 0 && IsObject(filepath.Dir(dir))
}

// OpenLoose returns a store for reading the one object in a folder of any name and place, and that object's ID.
func OpenLoose(ctx context.Context, dir string) (*Store, string, error) {
	id, err := idInFolder(ctx, dir)
	if err != nil {
		return nil, "", err
	}
	s := newStore(fsys.OS{}, dir)
	s.copy = looseObject{Copy: s.copy, place: objectPath(id)}
	return s, id, nil
}

// idInFolder takes the ID from an inventory that matches its sidecar or, failing that, from any that can be read.
func idInFolder(ctx context.Context, dir string) (string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	folders := []string{"."}
	for _, entry := range entries {
		if versionOf(entry.Name()) > 0 {
			folders = append(folders, entry.Name())
		}
	}
	var unverified string
	for _, name := range folders {
		at := local(fsys.OS{}, dir).join(name)
		data, _ := at.join(inventoryFile).read(ctx) // the next one may be readable
		claim, _ := at.join(sidecarFile).read(ctx)
		var head struct{ ID string }
		_ = json.Unmarshal(data, &head)
		id := head.ID[strings.LastIndexByte(head.ID, ':')+1:]
		if validID(id) && sidecarDigest(claim) == sha256Hex(data) {
			return id, nil
		} else if validID(id) {
			unverified = id
		}
	}
	if unverified == "" {
		return "", errors.New("none of its inventories can be read")
	}
	return unverified, nil
}

// looseObject shows a folder at the place that its object would have in a storage root.
type looseObject struct {
	Copy
	place string
}

func (o looseObject) inFolder(name string) string {
	return path.Join(".", strings.TrimPrefix(name, o.place))
}

func (o looseObject) Open(ctx context.Context, name string) (Blob, error) {
	return o.Copy.Open(ctx, o.inFolder(name))
}

func (o looseObject) List(ctx context.Context, dir string) ([]Entry, error) {
	return o.Copy.List(ctx, o.inFolder(dir))
}

func (o looseObject) Locate(name string) string { return o.Copy.Locate(o.inFolder(name)) }
