package pronom

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/usertext"
)

// MaxFileSize is the size limit of a signature file, uncompressed.
const MaxFileSize = 256 << 20

// A FileError says why a file cannot be used as a signature file.
type FileError struct {
	Path string
	Err  error
}

func (e *FileError) Error() string {
	return fmt.Sprintf("%s: %v; use a binary signature file (DROID_SignatureFile_V*.xml) and at most one "+
		"container signature file (container-signature-*.xml), whole and as published", e.Path, e.Err)
}

func (e *FileError) Unwrap() error { return e.Err }

// File is a DROID signature file that has been read and checked.
type File struct {
	path      string
	content   []byte // uncompressed
	binary    *binaryFile
	container *containerFile
}

// Path is where the file was read from.
func (f *File) Path() string { return f.path }

// IsContainer tells a container signature file from a binary one.
func (f *File) IsContainer() bool { return f.container != nil }

// Load compiles one DROID binary signature file and at most one container signature file,
// given in any order, plain or gzipped. A file that is refused gives a *FileError.
func Load(paths ...string) (*Release, error) {
	files := make([]*File, len(paths))
	for i, path := range paths {
		var err error
		files[i], err = ReadFile(path)
		if err != nil {
			return nil, err
		}
	}
	return Compile(files...)
}

// ReadFile reads a signature file of either kind. Its error is a *FileError.
func ReadFile(path string) (*File, error) {
	content, err := readUncompressed(path)
	if err != nil {
		return nil, &FileError{path, err}
	}
	file := &File{path: path, content: content}
	if err := file.parse(); err != nil {
		return nil, &FileError{path, err}
	}
	return file, nil
}

// Compile makes a release of files as Load does. A File can be compiled only once.
func Compile(files ...*File) (*Release, error) {
	var binary, container *File
	for _, file := range files {
		slot := &binary
		if file.IsContainer() {
			slot = &container
		}
		if *slot != nil {
			return nil, &FileError{file.path, fmt.Errorf("it is of the same kind as %s", (*slot).path)}
		}
		*slot = file
	}
	if len(files) == 0 {
		return nil, errors.New("no signature file was given")
	}
	if binary == nil {
		return nil, &FileError{container.path, errors.New("a container signature file cannot be used alone")}
	}
	def := definition{formats: binary.binary.formats}
	info := Info{Name: "V" + binary.binary.version, BinaryFile: filepath.Base(binary.path)}
	info.Description = "PRONOM signature release " + info.Name
	digest := sha256.New()
	digest.Write(binary.content)
	if container == nil {
		info.Description += " without container signatures"
	} else {
		digest.Write(container.content)
		info.ContainerFile = filepath.Base(container.path)
		info.Description += " with " + info.ContainerFile
		def.addContainers(container.container)
	}
	info.Digest = hex.EncodeToString(digest.Sum(nil))
	return newRelease(info, def), nil
}

// addContainers replaces the binary signatures of each format that has container signatures,
// as DROID and siegfried do. A format that only the container file knows has no name.
func (d *definition) addContainers(file *containerFile) {
	d.triggers = file.triggers
	left := maps.Clone(file.signatures)
	for _, format := range d.formats {
		if signatures, ok := left[format.PUID]; ok {
			format.signatures = nil
			format.containers = signatures
			delete(left, format.PUID)
		}
	}
	for _, puid := range slices.Sorted(maps.Keys(left)) {
		d.formats = append(d.formats, &formatRules{Format: Format{PUID: puid}, containers: left[puid]})
	}
}

func readUncompressed(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	buffered := bufio.NewReader(file)
	var reader io.Reader = buffered
	if magic, _ := buffered.Peek(len(gzipMagic)); string(magic) == gzipMagic {
		reader, err = gzip.NewReader(buffered)
	}
	const usualSize = 4 << 20
	content := bytes.NewBuffer(make([]byte, 0, usualSize))
	if err == nil {
		_, err = content.ReadFrom(io.LimitReader(reader, MaxFileSize+1))
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the gzip file is cut short")
	case err != nil:
		return nil, err
	case content.Len() > MaxFileSize:
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", MaxFileSize>>20)
	}
	return content.Bytes(), nil
}

func (f *File) parse() error {
	text, err := decodeXML(f.content)
	if err != nil {
		return err
	}
	r := &xmlReader{text: text}
	for root := range r.children() {
		switch {
		case f.binary != nil || f.container != nil:
			r.fail("a second document follows the first")
		case root == "FFSignatureFile":
			f.binary = readBinaryFile(r)
		case root == "ContainerSignatureMapping":
			f.container = readContainerFile(r)
		default:
			r.fail("this is not a DROID signature file: its root element is <%.40s>", root)
		}
	}
	if r.err == nil && f.binary == nil && f.container == nil {
		if strings.TrimSpace(text) == "" {
			return errors.New("the file is empty")
		}
		r.failCut()
	}
	return r.err
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)`)

func decodeXML(content []byte) (string, error) {
	start := content[:min(len(content), 256)]
	if len(bytes.TrimSpace(start)) > 0 && !bytes.Contains(start, []byte("<")) {
		return "", errors.New("this is not XML")
	}
	declared := ""
	if match := declaredEncoding.FindSubmatch(start); match != nil {
		declared = string(match[1])
	}
	return usertext.DecodeDeclared(content, declared)
}
