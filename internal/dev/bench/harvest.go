package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/fixtures"
)

// harvest is a folder with gzipped containers.
type harvest struct {
	dir              string
	containers, arcs []string
	size, arcSize    int64
}

func openHarvest(dir string) (harvest, error) {
	h := harvest{dir: dir}
	// The separator makes the walk follow a link to the folder.
	err := filepath.WalkDir(dir+string(filepath.Separator), func(path string, _ fs.DirEntry, err error) error {
		name := strings.ToLower(path)
		if err != nil || !strings.HasSuffix(name, ".arc.gz") && !strings.HasSuffix(name, ".warc.gz") {
			return err
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		h.containers = append(h.containers, path)
		h.size += info.Size()
		if strings.HasSuffix(name, ".arc.gz") {
			h.arcs = append(h.arcs, path)
			h.arcSize += info.Size()
		}
		return nil
	})
	if err == nil && len(h.containers) == 0 {
		err = fmt.Errorf("%s holds no .arc.gz or .warc.gz file, so gzip -t has nothing to measure", dir)
	}
	return h, err
}

func (h harvest) forEach(command ...string) (commands [][]string) {
	for _, container := range h.containers {
		commands = append(commands, slices.Concat(command, []string{container}))
	}
	return commands
}

// content gives the captures of a container. written tells how large it is so far.
type content func(seed uint64, written func() int64) iter.Seq[fixtures.Capture]

// recipe describes a harvest to generate.
type recipe struct {
	name       string
	arc        bool
	containers int
	content    content
}

func (r recipe) format() string {
	if r.arc {
		return "arc"
	}
	return "warc"
}

func (r recipe) folder() string { return r.name + "-" + r.format() }

func (r recipe) write(ctx context.Context, parent string) (harvest, error) {
	dir := filepath.Join(parent, r.folder())
	if err := os.Mkdir(dir, 0o777); err != nil {
		return harvest{}, err
	}
	write := fixtures.WriteWARC
	if r.arc {
		write = fixtures.WriteARC
	}
	for serial := range r.containers {
		name := fmt.Sprintf("%s-20120925140111-%05d-crawler00.example.org.%s.gz", r.folder(), serial, r.format())
		file, err := os.Create(filepath.Join(dir, name))
		if err != nil {
			return harvest{}, err
		}
		out := &growingFile{ctx: ctx, file: file}
		if err := errors.Join(write(out, name, r.content(uint64(serial), func() int64 { return out.size })), file.Close()); err != nil {
			return harvest{}, err
		}
	}
	return openHarvest(dir)
}

// growingFile counts what is written to it, and stops with its context.
type growingFile struct {
	ctx  context.Context
	file *os.File
	size int64
}

func (f *growingFile) Write(p []byte) (int, error) {
	if err := f.ctx.Err(); err != nil {
		return 0, err
	}
	f.size += int64(len(p))
	return f.file.Write(p)
}
