package console

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"
)

const (
	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
	ticketLife = time.Minute
)

// A guard admits only a browser that came by the link. The secret is the start of
// every path, and no cookie: a browser would send that to every port on loopback.
type guard struct {
	address, secret string
	next            http.Handler

	running sync.RWMutex // read by each request
	mu      sync.Mutex
	ticket  string
	issued  time.Time
}

func (g *guard) base() string { return "/" + g.secret + "/" }

func (g *guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.running.RLock()
	defer g.running.RUnlock()
	for name, value := range map[string]string{
		"Content-Security-Policy": contentPolicy, "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin",
		"Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Resource-Policy": "same-origin", "Cache-Control": "no-store",
	} {
		w.Header().Set(name, value)
	}
	first, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	switch {
	case !g.isOwnHost(r.Host) || !isOwnOrigin(r):
	case same(first, g.secret) && r.URL.Path == "/"+first, g.redeem(first):
		http.Redirect(w, r, g.base(), http.StatusSeeOther)
		return
	case same(first, g.secret):
		http.StripPrefix("/"+first, g.next).ServeHTTP(w, r)
		return
	}
	w.Header().Set("Connection", "close")
	http.Error(w, "Paste the link that `aee console` printed into the browser's address bar.", http.StatusForbidden)
}

// isOwnHost stops a page that has pointed its own name at loopback.
func (g *guard) isOwnHost(host string) bool {
	_, port, _ := net.SplitHostPort(g.address)
	return host == g.address || host == "localhost:"+port
}

func isOwnOrigin(r *http.Request) bool {
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	return (origin == "" || origin == "http://"+r.Host) && (site == "" || site == "same-origin" || site == "none")
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (g *guard) newTicket() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.ticket, g.issued = rand.Text(), time.Now()
	return "/" + g.ticket
}

func (g *guard) redeem(ticket string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	good := g.ticket != "" && same(ticket, g.ticket) && time.Since(g.issued) < ticketLife
	if good {
		g.ticket = ""
	}
	return good
}

// wait returns when no request is running, or ctx ends.
func (g *guard) wait(ctx context.Context) {
	idle := make(chan struct{})
	go func() {
		g.running.Lock()
		defer g.running.Unlock()
		close(idle)
	}()
	select {
	case <-idle:
	case <-ctx.Done():
	}
}
