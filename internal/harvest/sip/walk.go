package sip

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

// A place is one way to reach a file or folder.
type place struct {
	path string // as walked
	real string // with every link resolved
	rel  string
	// link is the Rel of the link that led out of the harvest, if one did.
	link string
}

func (p place) child(name string) place {
	return place{filepath.Join(p.path, name), filepath.Join(p.real, name), path.Join(p.rel, name), p.link}
}

// A takenPath records under which path something was taken, and as what.
type takenPath struct {
	rel       string
	container bool
}

// A hardLink identifies a file under one name. Equal files of different names may have been
// linked to save space, and stay two files.
type hardLink struct {
	device, inode uint64
	name          string
}

type walker struct {
	*SIP
	roots     []string // real paths of the harvest and of its separate logs
	taken     map[string]takenPath
	hardLinks map[hardLink]string
	links     []place
	aliases   []alias
	outside   map[string]bool // links already reported for leading to other files than containers
	near      map[string]bool // paths of the files that are taken only if they name the single container
}

// walk fills in Containers and Files. Links come last, so that a file keeps its own path.
func (s *SIP) walk(logs string) (*walker, error) {
	w := &walker{SIP: s, taken: map[string]takenPath{}, hardLinks: map[hardLink]string{}, outside: map[string]bool{}, near: map[string]bool{}}
	roots := []place{{path: s.Dir}}
	if logs != "" {
		abs, err := filepath.Abs(logs)
		if err != nil {
			return nil, err
		}
		roots = append(roots, place{path: abs, rel: "logs"})
	}
	var distinct []place
	for _, root := range roots {
		if ok, err := w.resolveRoot(&root); !ok {
			return w, err
		}
		if _, same := w.taken[root.real]; !same {
			w.taken[root.real] = takenPath{rel: root.rel}
			w.roots = append(w.roots, root.real)
			distinct = append(distinct, root)
		}
	}
	for _, root := range distinct {
		if err := w.root(root); err != nil {
			return nil, err
		}
	}
	for i := 0; i < len(w.links); i++ { // following a link may find more
		if err := w.follow(w.links[i]); err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *walker) root(root place) error {
	if !w.Single || root.path != w.Dir {
		return w.entries(root)
	}
	info, err := os.Stat(root.path)
	if err != nil {
		return err
	}
	return w.single(root, info)
}

func (w *walker) resolveRoot(root *place) (ok bool, err error) {
	info, err := os.Stat(root.path)
	switch {
	case isBrokenLink(err):
		w.report(finding.Errorf(CodeNotAHarvest, "there is no such folder or container; check the path"), root.path)
	case errors.Is(err, fs.ErrPermission):
		w.report(unreadable(), root.path)
	case err != nil:
		return false, err
	case info.Mode().IsRegular() && root.rel == "":
		w.Single = true
		root.real, err = filepath.EvalSymlinks(root.path)
		return err == nil, err
	case !info.IsDir():
		w.report(finding.Errorf(CodeNotAHarvest, "this is a file; give the folder that holds it"), root.path)
	case isRepository(root.path):
		w.report(finding.Errorf(CodeNotAHarvest, "this is a repository; give the harvest's folder, and keep the repository elsewhere with --repo"), root.path)
	default:
		root.real, err = filepath.EvalSymlinks(root.path)
		return err == nil, err
	}
	return false, nil
}

func isBrokenLink(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}

func isRepository(dir string) bool {
	if _, err := os.Stat(filepath.Join(dir, "repository.json")); err != nil {
		return false
	}
	store, err := os.Stat(filepath.Join(dir, "store"))
	return err == nil && store.IsDir()
}

// failed turns a lack of permission into a finding, and returns an error that is the system's.
func (w *walker) failed(p place, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist): // a running crawler renames its files
	case !errors.Is(err, fs.ErrPermission):
		return err
	case path.Base(p.rel) == "lost+found":
		w.report(finding.Infof(CodeSystemFile, "left out: it belongs to the file system"), p.rel)
	case p.rel == "":
		w.report(unreadable(), p.path)
	default:
		w.report(unreadable(), p.rel)
	}
	return nil
}

func (w *walker) entries(dir place) error {
	w.watchPath(dir.path)
	entries, err := os.ReadDir(dir.path)
	if err != nil {
		return w.failed(dir, err)
	}
	for _, entry := range entries {
		p := dir.child(entry.Name())
		switch {
		case isSystemFile(entry.Name(), entry.IsDir()):
			w.report(finding.Infof(CodeSystemFile, "left out: an operating system or file server put it there"), p.rel)
		case entry.Type() == fs.ModeSymlink:
			w.links = append(w.links, p)
		default:
			info, err := entry.Info()
			if err != nil {
				err = w.failed(p, err)
			} else {
				err = w.visit(p, info)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *walker) visit(p place, info fs.FileInfo) error {
	earlier, seen := w.taken[p.real]
	switch {
	case seen && info.IsDir() && p.real == w.roots[len(w.roots)-1] && earlier.rel == "logs":
		// The separate logs are inside the harvest, and have a walk of their own.
	case seen && !w.needsOwnPath(p, earlier, info):
		w.secondPath(p, earlier, info)
	case info.IsDir() && isRepository(p.path):
		w.report(finding.Infof(CodeRepositoryInside, "left out: it is a repository, not a part of the harvest"), p.rel)
	case info.IsDir():
		w.taken[p.real] = takenPath{rel: p.rel}
		return w.entries(p)
	case info.Mode().IsRegular():
		return w.file(p, info)
	case containerName.MatchString(p.rel):
		w.missing(p, "it is a pipe, socket or device, not a file")
	default:
		w.report(finding.Warnf(CodeSpecialFile, "left out: it is a pipe, socket or device"), p.rel)
	}
	return nil
}

// needsOwnPath reports whether a link gives a file of the harvest a meaning that its own path does not.
func (w *walker) needsOwnPath(p place, earlier takenPath, info fs.FileInfo) bool {
	return !info.IsDir() && !earlier.container &&
		(containerName.MatchString(p.rel) || roleOf(earlier.rel) == Other && roleOf(p.rel) != Other)
}

func (w *walker) secondPath(p place, earlier takenPath, info fs.FileInfo) {
	w.report(finding.Infof(CodeSecondPath, "left out: it is the same as %s", safe.Name(path.Clean(earlier.rel))), p.rel)
	if earlier.container {
		w.aliases = append(w.aliases, alias{foundContainer(p, info), earlier.rel})
	}
}

func (w *walker) follow(p place) error {
	info, err := os.Stat(p.path)
	switch {
	case isBrokenLink(err):
		return w.dangling(p)
	case errors.Is(err, fs.ErrPermission) && containerName.MatchString(p.rel):
		w.missing(p, "it is a link into a folder that may not be read")
		return nil
	case err != nil:
		return w.failed(p, err)
	}
	from := p.real
	p.real, err = filepath.EvalSymlinks(p.path)
	if err != nil {
		return w.failed(p, err)
	}
	if info.IsDir() && (within(from, p.real) || within(w.roots[0], p.real)) {
		w.report(finding.Infof(CodeSecondPath, "left out: it is a link to a folder above it"), p.rel)
		return nil
	}
	if p.link == "" && !within(p.real, w.roots[0]) && !within(p.real, w.roots[len(w.roots)-1]) {
		p.link = p.rel
	}
	return w.visit(p, info)
}

func within(file, dir string) bool {
	return file == dir || strings.HasPrefix(file, strings.TrimSuffix(dir, "/")+"/")
}

func (w *walker) dangling(p place) error {
	target, err := os.Readlink(p.path)
	switch {
	case err != nil:
		return w.failed(p, err)
	case containerName.MatchString(p.rel):
		w.missing(p, "it is a link to "+safe.Name(target)+", which is not there")
	default:
		w.report(finding.Warnf(CodeLinkLeftOut, "left out: it is a link to %s, which is not there", safe.Name(target)), p.rel)
	}
	return nil
}

func (w *walker) missing(p place, cause string) {
	c := newContainer(p.path, p.rel)
	c.Missing = true
	c.report(finding.Errorf(CodeMissing, "%s; put the container there and retry, or skip it", cause))
	w.Containers = append(w.Containers, c)
}

func (w *walker) file(p place, info fs.FileInfo) error {
	isContainer := containerName.MatchString(p.rel)
	if !isContainer && info.Size() > 0 {
		var err error
		isContainer, err = beginsLikeContainer(p.path)
		if err != nil && p.link == "" {
			return w.failed(p, err)
		}
	}
	switch {
	case isContainer:
		w.addContainer(p, info)
	case p.link == "":
		w.taken[p.real] = takenPath{rel: p.rel}
		w.Files = append(w.Files, File{Path: p.path, Rel: p.rel, Role: roleOf(p.rel), Size: info.Size(), ModTime: info.ModTime()})
	case !w.outside[p.link]:
		w.outside[p.link] = true
		w.report(finding.Warnf(CodeLinkLeftOut, "the link leads out of the harvest, from where only containers are taken; "+
			"copy %s and any other such file in if it should be kept", safe.Name(p.real)), p.link)
	}
	return nil
}

func beginsLikeContainer(file string) (bool, error) {
	f, err := os.Open(file)
	if err != nil {
		return false, err
	}
	defer f.Close()
	sized, err := wacz.Sized(f)
	if err != nil {
		return false, err
	}
	return wacz.IsAnyContainer(sized, file)
}

func (w *walker) addContainer(p place, info fs.FileInfo) {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Nlink > 1 {
		id := hardLink{uint64(stat.Dev), stat.Ino, path.Base(p.rel)} //nolint:unconvert // Dev is an int32 on macOS
		if rel, seen := w.hardLinks[id]; seen {
			w.secondPath(p, takenPath{rel, true}, info)
			return
		}
		w.hardLinks[id] = p.rel
	}
	w.taken[p.real] = takenPath{p.rel, true}
	w.Containers = append(w.Containers, foundContainer(p, info))
}

func foundContainer(p place, info fs.FileInfo) Container {
	c := newContainer(p.path, p.rel)
	c.Size = info.Size()
	c.ModTime = info.ModTime()
	return c
}
