package console

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestNamesInMessagesStayText(t *testing.T) {
	message := "\"a`b`c\" and \"x `ltp y` z\" in d`e`f.warc, other\u202ename; run `ltp status`, then `ltp retry`"
	var body strings.Builder
	err := newRenderer(site{}).render(&body, "failure", page{View: &failure{Status: http.StatusNotFound, Message: message}, URL: &url.URL{Path: "/"}})
	want := "<bdi>&#34;a`b`c&#34;</bdi> and <bdi>&#34;x `ltp y` z&#34;</bdi> in d`e`f.warc, other\\u202ename; run <code>ltp status</code>, then <code>ltp retry</code>"
	if err != nil || !strings.Contains(body.String(), want) {
		_, main, _ := strings.Cut(body.String(), "<main")
		t.Errorf("got %s, %v", main, err)
	}
}
