package console

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/config"
	"example.org/ltp/pipeline"
)

func TestInboxOffersOnlyItsOwnFolders(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	in, outside := filepath.Join(root, "in"), filepath.Join(root, "outside")
	for _, dir := range []string{outside, in + "/good", in + "/good/sub", in + "/.hidden", in + "/linking", in + "/latin-\xe9", in + "/.relay"} {
		fixtures.WriteHarvest(t, dir, fixtures.Harvest{Name: strings.ToValidUTF8(filepath.Base(dir), "")})
	}
	write(t, in+"/empty/notes.txt", nil)
	write(t, in+"/indirect/notes.txt", nil)
	write(t, in+"/file.warc", nil)
	for link, target := range map[string]string{"link": outside, "linking/more": outside, "indirect/more": "../.relay", ".relay/more": outside} {
		check(t, os.Symlink(target, filepath.Join(in, link)))
	}
	archive := openArchive(t, "")
	s := serve(t, archive, Options{Settings: config.Settings{Inbox: []string{in, "", in + "/", root + "/unmounted"}}})
	listing := func() []string {
		return convert(fetch[inbox](s, "/inbox").Folders, func(f inboxFolder) string { return filepath.Base(f.Folder) + " " + f.State })
	}
	if got, want := listing(), []string{"empty waiting", "good waiting", "indirect waiting", "latin-%E9 waiting", "linking waiting"}; !slices.Equal(got, want) {
		t.Errorf("the inbox lists %q", got)
	}
	s.get("/inbox").want(http.StatusOK, "An inbox cannot be read")

	for _, folder := range []string{"", "good", "..", in, outside, in + "/../outside", in + "/good/..", in + "/good/sub", in + "/link", in + "/.hidden", in + "/file.warc"} {
		s.postJSON("/inbox", submitRequest{Folder: folder}).want(http.StatusForbidden)
	}
	s.postJSON("/inbox", submitRequest{Folder: in + "/linking"}).want(http.StatusForbidden, "leads out of the inbox")
	s.postJSON("/inbox", submitRequest{Folder: in + "/indirect"}).want(http.StatusForbidden, "leads out of the inbox")
	s.postForm("/inbox", url.Values{"folder": {in + "/empty"}}).want(http.StatusConflict, "empty was refused")
	if total := fetch[harvestList](s, "/harvests").Paging.Total; total != 0 {
		t.Fatalf("refused requests made %d harvests", total)
	}

	s.postJSON("/inbox", submitRequest{Folder: in + "/latin-%E9"}).want(http.StatusAccepted, `"count":1`)
	page := s.postForm("/inbox", url.Values{"folder": {in + "/good"}, "text": {"on"}}).want(http.StatusSeeOther).header.Get("Location")
	s.get(page).want(http.StatusOK, "The harvest was submitted", "2 queued")
	work(t, archive)
	details := fetch[harvestDetails](s, page)
	if details.States != (stateCounts{Stored: 2}) || !slices.Equal(listing()[3:], []string{"good submitted", "latin-%E9 submitted"}) {
		t.Errorf("after the work: %+v, and the inbox lists %q", details.States, listing())
	}
	s.get(link("packages", details.Containers[0].ID)).want(http.StatusOK, "TXT/")
}

func TestSubmittingAgainKeepsNameAndOptions(t *testing.T) {
	t.Parallel()
	archive, in := openArchive(t, ""), t.TempDir()
	dir := filepath.Join(in, "crawl")
	write(t, dir+"/a.warc.gz", cutWARC("a", 1))
	must(archive.Ingest(t.Context(), pipeline.IngestOptions{Name: "Given", Atomic: true}, dir))(t)
	write(t, dir+"/b.warc.gz", cutWARC("b", 2))
	s := serve(t, archive, Options{Settings: config.Settings{Inbox: []string{in}}})
	s.postJSON("/inbox", submitRequest{Folder: dir}).want(http.StatusAccepted)
	if given := fetch[harvestDetails](s, "/harvests/Given"); !given.Atomic || given.States.Total() != 2 || fetch[harvestList](s, "/harvests").Paging.Total != 1 {
		t.Errorf("the harvest is now %+v", given)
	}
}

func TestDecisionsOnlyQueueWork(t *testing.T) {
	t.Parallel()
	archive, dir := openArchive(t, ""), t.TempDir()
	write(t, dir+"/a.warc.gz", cutWARC("a", 1))
	write(t, dir+"/b.warc.gz", cutWARC("b", 2))
	write(t, dir+"/c.warc.gz", nil)
	h := must(archive.Ingest(t.Context(), pipeline.IngestOptions{}, dir))(t).Harvests[0]
	s := serve(t, archive, Options{})
	page := link("harvests", h.ID)
	causes := fetch[harvestDetails](s, page).Causes
	if len(causes) != 2 || causes[0].Count != 2 {
		t.Fatalf("causes: %+v", causes)
	}
	s.get(page).want(http.StatusOK, "Accept all 2")

	for _, bad := range []decisionRequest{
		{Action: pipeline.Accept, State: pipeline.Held, Reason: " "}, {Action: pipeline.Retry}, {Action: pipeline.Retry, State: pipeline.Stored},
		{Action: "burn", State: pipeline.Held}, {Action: pipeline.Retry, Containers: []string{"z.warc.gz"}},
		{Action: pipeline.Retry, Containers: []string{"a.warc.gz"}, State: pipeline.Held}, {Action: pipeline.Skip, State: pipeline.Held, Reason: strings.Repeat("x", 2001)},
	} {
		s.postJSON(page+"/decisions", bad).want(http.StatusBadRequest)
	}
	s.postJSON(page+"/decisions", decisionRequest{Action: pipeline.Retry, State: pipeline.Failed}).want(http.StatusAccepted, `"count":0`)
	s.postForm(page+"/decisions", url.Values{"action": {"accept"}, "cause": {"held " + causes[0].Code}, "reason": {"the only copies"}}).want(http.StatusSeeOther)
	if states := fetch[harvestDetails](s, page).States; states != (stateCounts{Queued: 2, Held: 1}) {
		t.Errorf("before the work: %+v", states)
	}
	work(t, archive)
	s.get(link("packages", h.Containers[0].ID)).want(http.StatusOK, "the only copies")
	details := fetch[harvestDetails](s, page+"?state=stored")
	if details.States != (stateCounts{Stored: 2, Held: 1}) || details.Containers[0].Decision.By != "console" {
		t.Errorf("after the work: %+v", details)
	}
}

func TestSlowRequestGoesOnBesideItsAnswer(t *testing.T) {
	t.Parallel()
	q := newRequests(slog.New(slog.DiscardHandler))
	q.patience = 0
	release, runs := make(chan struct{}), 0
	slow := func(context.Context) (receipt, error) {
		runs++
		<-release
		return receipt{}, errors.New("the disk is away")
	}
	for range 2 {
		if done := must(q.run("key", "Submitting", "/inbox", slow))(t); !done.Pending || !q.isUnderWay("key") || len(q.failures()) > 0 {
			t.Errorf("receipt: %+v", done)
		}
	}
	close(release)
	q.running.Wait()
	if failures := q.failures(); runs != 1 || len(failures) != 1 || failures[0].Message != "the disk is away" {
		t.Errorf("%d runs left %+v", runs, failures)
	}

	_, _ = q.run("key", "Submitting", "/inbox", func(context.Context) (receipt, error) { return receipt{}, nil })
	if q.stop(); len(q.failures()) > 0 {
		t.Error("a success did not clear the failure")
	}
}
