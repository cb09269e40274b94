package pipeline

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"strings"

	"example.org/ltp/internal/finding"
)

// compare reads a container whose name is stored already. Unless some version holds the same
// bytes, the finding says whether it may follow the newest.
func (j *containerJob) compare(ctx context.Context, source *os.File, stored *storedPackage) (same bool, _ []finding.Finding, _ error) {
	path := stored.aip.Layout().Original
	newest, _ := findFile(stored.files, path)
	reader := j.archive.paced(ctx, io.NewSectionReader(source, 0, j.Source.Size))
	md5Sum, sha256Sum := md5.New(), sha256.New()
	both := io.MultiWriter(md5Sum, sha256Sum)
	if _, err := io.Copy(both, io.LimitReader(reader, newest.Size)); err != nil {
		return false, nil, err
	}
	beginning := hex.EncodeToString(sha256Sum.Sum(nil))
	if _, err := io.Copy(both, reader); err != nil {
		return false, nil, err
	}
	j.MD5 = hex.EncodeToString(md5Sum.Sum(nil))

	whole := hex.EncodeToString(sha256Sum.Sum(nil))
	for _, version := range stored.Versions() {
		if file, _ := findFile(stored.Files(version.Number), path); file.SHA256 == whole {
			j.archive.progress.Read(j.Source.Size)
			return true, nil, nil
		}
	}
	if beginning == newest.SHA256 && strings.HasSuffix(strings.ToLower(originalObject(stored.aip).OriginalName), ".open") {
		return false, []finding.Finding{finding.Infof(codeFinished,
			"it continues the open file of %d bytes in version %d", newest.Size, stored.Head)}, nil
	}
	return false, []finding.Finding{finding.Errorf(codeNameTaken,
		"package %s holds other content under this name (MD5 %s, this file has %s); accept it as a new version, or skip it",
		stored.ID, newest.MD5, j.MD5)}, nil
}
