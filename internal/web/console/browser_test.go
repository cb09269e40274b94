package console

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline"
)

type browser struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Tool(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it does not start as root otherwise
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(time.Minute))
	ctx, giveUp := context.WithTimeout(context.WithoutCancel(t.Context()), 3*time.Minute)
	ctx, end := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(func() { closeTab(); end(); giveUp() })
	b := browser{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 800))
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

// follow does what leads to another page, and waits for that.
func (b browser) follow(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	must(chromedp.RunResponse(b.ctx, steps...))(b.t)
}

func (b browser) want(selector, text string) {
	b.t.Helper()
	if shown := must(chromedp.Run(b.ctx, chromedp.Text(chromedp.CSS(selector))))(b.t); !strings.Contains(shown, text) {
		b.t.Fatalf("%s shows %q, and not %q", selector, shown, text)
	}
}

func (b browser) holds(expression string) bool {
	b.t.Helper()
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[bool](expression)))(b.t)
}

func click(selector string) chromedp.Action[chromedp.Void] {
	return chromedp.Click(chromedp.CSS(selector))
}

func TestBrowser(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	tab := openBrowser(t)
	for name, test := range map[string]func(*testing.T, browser){
		"accept a held container": acceptInBrowser, "by keyboard, without scripts": skipByKeyboard, "nothing overflows a phone": fitPhone,
	} {
		t.Run(name, func(t *testing.T) { test(t, browser{t, tab.ctx}) })
	}
}

func acceptInBrowser(t *testing.T, b browser) {
	archive := openArchive(t, "")
	_, _, held := ingestSample(t, archive)
	s := serve(t, archive, Options{Settings: config.Settings{Token: testToken}})
	b.do(chromedp.Navigate(s.url))
	b.follow(chromedp.SendKeys(chromedp.CSS("[name=token]"), testToken+kb.Enter))
	b.want("#attention", "1 held container")
	if !b.holds(`getComputedStyle(document.body).display === "flex" && document.cookie === ""`) {
		t.Error("the policy has blocked the style, or a script can read the session")
	}

	b.follow(click("#attention .examples a"))
	b.want("h1", held.File)
	b.want("#findings", string(held.Findings[0].Code))
	b.do(click("button[value=accept]")) // with no reason, which the browser does not send
	b.do(chromedp.SendKeys(chromedp.CSS("[name=reason]"), "the <b>only</b> copy"+kb.Enter))
	b.want("#state .badge", "held")
	b.follow(click("button[value=accept]"))
	b.want("#state .badge", "queued")

	work(t, archive)
	b.do(chromedp.WaitVisible(chromedp.CSS("#state .badge.good"))) // the page finds out by itself
	b.want("#state .badge", "stored")
	b.follow(click("#state .button"))
	b.want(".timeline", "the <b>only</b> copy")
	if stored := must(archive.Repository().Store.Has(held.ID))(t); !stored {
		t.Error("the package is not in the store")
	}
}

func skipByKeyboard(t *testing.T, b browser) {
	archive := openArchive(t, "")
	ingestSample(t, archive)
	s := serve(t, archive, Options{})
	scripts := func(off bool) {
		must(chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: off}))(t)
	}
	scripts(true)
	defer scripts(false)
	tabTo := func(selector string) {
		t.Helper()
		for range 30 {
			if b.do(chromedp.KeyEvent(kb.Tab)); b.holds(`document.activeElement.matches("` + selector + `")`) {
				return
			}
		}
		t.Fatalf("Tab does not reach %s", selector)
	}
	b.do(chromedp.Navigate(s.url))
	tabTo("#attention strong a")
	b.follow(chromedp.KeyEvent(kb.Enter))
	tabTo("[name=reason]")
	b.do(chromedp.KeyEvent("lost by the crawler"))
	tabTo("[value=skip]")
	b.follow(chromedp.KeyEvent(kb.Enter))
	b.want("#containers", "lost by the crawler")
	b.want("#progress", "1 skipped")
}

func fitPhone(t *testing.T, b browser) {
	archive, in := openArchive(t, "[formats.\"fmt/11\"]\nrisk = \"none\"\nsupported_until = 2001-01-01\n"), t.TempDir()
	long := strings.Repeat("W", 90)
	write(t, filepath.Join(in, long, long+".warc.gz"), cutWARC(long, 1))
	h := must(archive.Ingest(t.Context(), pipeline.IngestOptions{}, filepath.Join(in, long)))(t).Harvests[0]
	must(archive.Decide(t.Context(), pipeline.Decision{Action: pipeline.Accept, Harvest: h.ID, All: true, Reason: long}))(t)
	id := h.Containers[0].ID
	ingestSample(t, archive)
	addSweep(t, archive, id)
	addHarvest(t, archive, "big", 60, func(n int) journal.State { return []journal.State{journal.Held, journal.Queued}[n%2] })
	s := serve(t, archive, Options{Settings: config.Settings{Inbox: []string{in}}})

	b.do(chromedp.EmulateViewport(360, 740))
	defer b.do(chromedp.EmulateViewport(1280, 800))
	for _, path := range []string{
		"/", "/harvests", "/harvests/big", link("harvests", h.ID), link("containers", id), "/containers/big-0", "/packages", link("packages", id),
		link("packages", id, "mets"), "/profile", "/profile?harvest=" + h.ID, "/formats", "/signatures", "/sweeps/V118", "/inbox", "/packages/" + long + "x",
	} {
		if b.do(chromedp.Navigate(s.url + path)); !b.holds(`document.documentElement.scrollWidth <= document.documentElement.clientWidth`) {
			t.Errorf("%s is wider than the screen", path)
		}
	}
}
