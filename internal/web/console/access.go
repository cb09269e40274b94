package console

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"
)

const (
	signInPath    = "/sign-in"
	signOutPath   = "/sign-out"
	sessionCookie = "ltp_session"
	sessionLength = 12 * time.Hour
)

// digest stands in for a secret, so that the time a comparison takes tells nothing about it.
type digest [sha256.Size]byte

func digestOf(secret string) digest { return sha256.Sum256([]byte(secret)) }

// access knows the token, and the browsers that have given it. Those hold a random session
// cookie, and never the token itself.
type access struct {
	open  bool
	token digest

	lock     sync.Mutex
	sessions map[digest]time.Time
}

func newAccess(token string) *access {
	return &access{open: token == "", token: digestOf(token), sessions: map[digest]time.Time{}}
}

func (a *access) isToken(given string) bool {
	sum := digestOf(strings.TrimSpace(given))
	return subtle.ConstantTimeCompare(sum[:], a.token[:]) == 1
}

func (a *access) admits(r *http.Request) bool {
	if a.open {
		return true
	}
	if scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return a.isToken(given)
	}
	if _, password, given := r.BasicAuth(); given && a.isToken(password) {
		return true
	}
	cookie, err := r.Cookie(sessionCookie)
	if err != nil {
		return false
	}
	a.lock.Lock()
	defer a.lock.Unlock()
	return time.Now().Before(a.sessions[digestOf(cookie.Value)])
}

func (a *access) startSession() string {
	a.lock.Lock()
	defer a.lock.Unlock()
	now := time.Now()
	session := rand.Text()
	maps.DeleteFunc(a.sessions, func(_ digest, end time.Time) bool { return now.After(end) })
	a.sessions[digestOf(session)] = now.Add(sessionLength)
	return session
}

func (a *access) endSession(session string) {
	a.lock.Lock()
	defer a.lock.Unlock()
	delete(a.sessions, digestOf(session))
}

type signInForm struct {
	Next  string
	Wrong bool
}

// challenge answers a request that lacks the token: a program with an error, a person with a form.
func (s *Server) challenge(w http.ResponseWriter, r *http.Request) {
	scheme := "Bearer"
	if r.URL.Path == oaiPath {
		scheme = "Basic" // all that most harvesters know
	}
	w.Header().Set("WWW-Authenticate", scheme+` realm="ltp"`)
	if isForPrograms(r) {
		s.fail(w, r, refusal(http.StatusUnauthorized, "The token is missing or wrong. Send it in the header Authorization: Bearer TOKEN."))
		return
	}
	form := signInForm{Next: "/"}
	if r.Method == http.MethodGet {
		form.Next = r.URL.RequestURI()
	}
	s.show(w, r, http.StatusUnauthorized, "sign-in", form)
}

func (s *Server) signIn(w http.ResponseWriter, r *http.Request) {
	next := localPath(r.PostFormValue("next"))
	if !s.access.isToken(r.PostFormValue("token")) {
		s.options.Log.Warn("a wrong token was given from " + r.RemoteAddr)
		w.Header().Set("WWW-Authenticate", `Bearer realm="ltp"`)
		s.show(w, r, http.StatusUnauthorized, "sign-in", signInForm{Next: next, Wrong: true})
		return
	}
	setSession(w, r, s.access.startSession(), int(sessionLength.Seconds()))
	http.Redirect(w, r, next, http.StatusSeeOther)
}

func (s *Server) signOut(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		s.access.endSession(cookie.Value)
	}
	setSession(w, r, "", -1)
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func setSession(w http.ResponseWriter, r *http.Request, session string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: session, Path: "/", MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		// The Origin tells of TLS that ends at a proxy.
		Secure: r.TLS != nil || strings.HasPrefix(r.Header.Get("Origin"), "https:"),
	})
}

// localPath returns the target if it is a page of this server, and else the overview.
func localPath(target string) string {
	parsed, err := url.Parse(target)
	if err != nil || !strings.HasPrefix(target, "/") || strings.HasPrefix(target, "//") || strings.Contains(target, `\`) || parsed.Path == signInPath {
		return "/"
	}
	return target
}
