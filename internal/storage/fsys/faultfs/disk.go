package faultfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// disk remembers, for each file and folder, where it is and where a power loss would leave it.
type disk struct {
	root  *node
	nodes []*node
	// trash is a real folder for what was removed or replaced, since that may come back.
	trash   string
	trashed int
}

// place is a name in a folder. The zero place is nowhere.
type place struct {
	dir  *node
	name string
}

type node struct {
	now, durable    place
	trashedAt       string // its path in the trash, while it is nowhere
	written, synced int64
	children        map[string]*node
	durableChildren map[string]*node
}

func newDisk(trash string) *disk {
	d := &disk{trash: trash}
	d.forget()
	return d
}

// forget takes all that is on the disk for durable.
func (d *disk) forget() {
	d.nodes = nil
	d.root = d.newNode()
	d.root.trashedAt = "/"
}

func (d *disk) newNode() *node {
	n := &node{children: map[string]*node{}, durableChildren: map[string]*node{}}
	d.nodes = append(d.nodes, n)
	return n
}

// path returns "" for a node that was removed behind the file system's back.
func (n *node) path() string {
	if n.now.dir == nil {
		return n.trashedAt
	}
	return n.now.path()
}

func (p place) path() string {
	if dir := p.dir.path(); dir != "" {
		return filepath.Join(dir, p.name)
	}
	return ""
}

func (n *node) moveTo(to place) {
	if n.now.dir != nil {
		delete(n.now.dir.children, n.now.name)
	}
	n.now = to
	if to.dir != nil {
		if old := to.dir.children[to.name]; old != nil {
			old.now = place{}
		}
		to.dir.children[to.name] = n
	}
}

// makeDurable makes the node's present place the one that outlasts a power loss.
func (n *node) makeDurable() {
	if n.durable == n.now {
		return
	}
	if n.durable.dir != nil {
		delete(n.durable.dir.durableChildren, n.durable.name)
	}
	n.durable = n.now
	if n.now.dir != nil {
		if old := n.now.dir.durableChildren[n.now.name]; old != nil {
			old.makeDurable() // it must have left before this one came
		}
		n.now.dir.durableChildren[n.now.name] = n
	}
}

func (n *node) syncBytes() { n.synced = n.written }

func (n *node) syncNames() {
	for _, child := range n.durableChildren {
		if child.now.dir == nil {
			child.makeDurable()
		}
	}
	for _, child := range n.children {
		child.makeDurable()
	}
}

// find returns the node of an existing path. One that it has not seen before is durable.
func (d *disk) find(path string) *node {
	path, _ = filepath.Abs(path)
	if path == "/" {
		return d.root
	}
	at := d.placeOf(path)
	n := at.dir.children[at.name]
	if n == nil {
		n = d.newNode()
		n.moveTo(at)
		n.makeDurable()
	}
	return n
}

func (d *disk) placeOf(path string) place {
	path, _ = filepath.Abs(path)
	return place{d.find(filepath.Dir(path)), filepath.Base(path)}
}

func (d *disk) created(path string) *node {
	n := d.newNode()
	n.moveTo(d.placeOf(path))
	return n
}

func (d *disk) trashPath() string {
	d.trashed++
	return filepath.Join(d.trash, strconv.Itoa(d.trashed))
}

func (d *disk) rename(from, to string) error {
	// A link keeps the old file without a moment in which readers would miss it.
	kept := d.trashPath()
	replaces := os.Link(to, kept) == nil
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if replaces {
		d.find(to).trashedAt = kept
	}
	d.find(from).moveTo(d.placeOf(to))
	return nil
}

func (d *disk) remove(path string) error {
	if _, err := os.Lstat(path); err != nil {
		return ignoreAbsent(err)
	}
	return d.moveToTrash(d.find(path))
}

func (d *disk) moveToTrash(n *node) error {
	kept := d.trashPath()
	if err := os.Rename(n.path(), kept); err != nil {
		return err
	}
	n.moveTo(place{})
	n.trashedAt = kept
	return nil
}

func (d *disk) losePower(keepNames bool) error {
	var errs []error
	var misplaced []*node
	for _, n := range d.nodes {
		if n.synced < n.written {
			errs = append(errs, ignoreAbsent(os.Truncate(n.path(), n.synced)))
		}
		if !keepNames && n.now != n.durable {
			misplaced = append(misplaced, n)
		}
	}
	// First all leave, so that none finds its old name taken.
	for _, n := range misplaced {
		errs = append(errs, ignoreAbsent(d.moveToTrash(n)))
	}
	for _, n := range misplaced {
		if n.durable.dir != nil {
			errs = append(errs, ignoreAbsent(os.Rename(n.path(), n.durable.path())))
			n.moveTo(n.durable)
		}
	}
	d.forget()
	return errors.Join(errs...)
}

func ignoreAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	}
	return err
}
