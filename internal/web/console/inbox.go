package console

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/pipeline"
)

type inbox struct {
	Inboxes []string `json:"inboxes"`
	// Problems tells of the inboxes that cannot be read.
	Problems []string      `json:"problems"`
	Folders  []inboxFolder `json:"folders"`
	Paging   paging        `json:"paging"`
}

// inboxFolder is a folder directly in an inbox.
type inboxFolder struct {
	Folder   string    `json:"folder"`
	Modified time.Time `json:"modified"`
	// State is "waiting", "checking" or "submitted"; Harvest is set for the last.
	State   string `json:"state"`
	Harvest string `json:"harvest,omitempty"`

	path string
}

func (s *Server) listInbox() inbox {
	list := inbox{Inboxes: []string{}, Problems: []string{}}
	for _, dir := range s.options.Settings.Inbox {
		if dir == "" { // as after a stray colon in LTP_INBOX; it must not mean the working folder
			continue
		}
		if full, err := filepath.Abs(dir); err == nil {
			dir = full
		}
		if slices.Contains(list.Inboxes, safe.Name(dir)) {
			continue
		}
		list.Inboxes = append(list.Inboxes, safe.Name(dir))
		entries, err := os.ReadDir(dir)
		if err != nil {
			list.Problems = append(list.Problems, safe.Name(fmt.Sprintf("An inbox cannot be read: %v. Is it mounted?", err)))
		}
		for _, entry := range entries {
			path := filepath.Join(dir, entry.Name())
			// A symbolic link is no folder here, wherever it leads.
			if !entry.IsDir() || strings.HasPrefix(entry.Name(), ".") || entry.Name() == "lost+found" || path == s.archive.Repository().Dir {
				continue
			}
			if info, err := entry.Info(); err == nil { // else it has just gone
				list.Folders = append(list.Folders, inboxFolder{Folder: safe.Name(path), Modified: info.ModTime().UTC(), State: "waiting", path: path})
			}
		}
	}
	return list
}

// submission is how a folder came into the archive.
type submission struct {
	harvest string
	options pipeline.IngestOptions
}

func (r reader) submissions(ctx context.Context) (map[string]submission, error) {
	harvests, err := r.catalog.Harvests(ctx)
	byFolder := map[string]submission{}
	for _, h := range harvests {
		for _, folder := range h.Folders {
			byFolder[string(folder.Dir)] = submission{h.ID, pipeline.IngestOptions{
				Name: h.Name, Atomic: h.Atomic, Text: h.Text, Priority: h.Priority, Logs: string(folder.Logs),
			}}
		}
	}
	return byFolder, err
}

func (s *Server) inbox(ctx context.Context, q params) (inbox, error) {
	submitted, err := s.submissions(ctx)
	list := s.listInbox()
	for i := range list.Folders {
		f := &list.Folders[i]
		f.Harvest = submitted[f.path].harvest
		if s.requests.isUnderWay(f.path) {
			f.State = "checking"
		} else if f.Harvest != "" {
			f.State = "submitted"
		}
	}
	slices.SortStableFunc(list.Folders, func(a, b inboxFolder) int { return min(len(a.Harvest), 1) - min(len(b.Harvest), 1) })
	list.Folders, list.Paging = searchAndPage(list.Folders, q, func(f inboxFolder) string { return filepath.Base(f.Folder) })
	return list, err
}

type submitRequest struct {
	// Folder must be spelled as the inbox lists it.
	Folder string `json:"folder"`
	Atomic bool   `json:"atomic,omitempty"`
	Text   bool   `json:"text,omitempty"`
}

func (submitRequest) fromForm(form url.Values) submitRequest {
	return submitRequest{Folder: form.Get("folder"), Atomic: form.Has("atomic"), Text: form.Has("text")}
}

// submit only compares the request with the listing, and never makes a path of it.
func (s *Server) submit(_ context.Context, _ string, request submitRequest) (receipt, error) {
	named := slices.DeleteFunc(s.listInbox().Folders, func(f inboxFolder) bool { return f.Folder != request.Folder })
	if len(named) != 1 {
		return receipt{}, refusal(http.StatusForbidden, "%q is not one of the folders that the inbox lists.", request.Folder)
	}
	dir := named[0].path
	return s.requests.run(dir, "Submitting "+filepath.Base(request.Folder), "/inbox", func(ctx context.Context) (receipt, error) {
		if err := checkLinks(ctx, dir); err != nil {
			return receipt{}, err
		}
		submitted, err := s.submissions(ctx)
		if err != nil {
			return receipt{}, err
		}
		// Without its earlier name, a folder that is submitted again would be stored twice.
		options := submitted[dir].options
		options.Atomic = options.Atomic || request.Atomic
		options.Text = options.Text || request.Text
		report, err := s.archive.Submit(ctx, options, dir)
		if err != nil {
			return receipt{}, err
		}
		status := report.Harvests[0]
		if status.Refused {
			errors := slices.DeleteFunc(status.Findings, func(f finding.Finding) bool { return f.Severity != finding.Error })
			return receipt{}, refusal(http.StatusConflict, "%s was refused, and nothing of it was stored.\n%s",
				status.Name, strings.Join(convert(errors, finding.Finding.String), "\n"))
		}
		return receipt{Count: len(status.Containers), Page: link("harvests", status.ID)}, nil
	})
}

// checkLinks refuses a harvest with a link that leads out of its inbox. Ingest follows links to
// containers, and who may write to the inbox may not thereby read all that the server can.
func checkLinks(ctx context.Context, dir string) error {
	inbox, err := filepath.EvalSymlinks(filepath.Dir(dir))
	if err != nil {
		return err
	}
	return walkLinks(ctx, inbox, filepath.Join(inbox, filepath.Base(dir)), map[string]bool{})
}

func walkLinks(ctx context.Context, inbox, dir string, seen map[string]bool) error {
	if seen[dir] {
		return nil
	}
	seen[dir] = true
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type() != fs.ModeSymlink {
			return ctx.Err() // what cannot be read is for ingest to report
		}
		target, err := filepath.EvalSymlinks(path)
		if rel, _ := filepath.Rel(inbox, target); err != nil || !filepath.IsLocal(rel) {
			return refusal(http.StatusForbidden, "%s is a link that leads out of the inbox, or nowhere. "+
				"Put the file itself there, or submit the folder with `ltp submit`.", safe.Name(path))
		}
		return walkLinks(ctx, inbox, target, seen)
	})
}
