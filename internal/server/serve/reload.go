package serve

import (
	"sync"
	"time"
)

// reloads lets one reading of the TLS files run at a time.
type reloads struct {
	sync.Mutex
	failure string // the last one logged
}

// watchFiles looks for new TLS files until the server stops.
func (s *Server) watchFiles() {
	ticker := time.NewTicker(s.config.ReloadInterval)
	defer ticker.Stop()
	for {
		select {
		case <-s.ops.readiness.stopping:
			return
		case <-ticker.C:
			s.reload(false)
		}
	}
}

// Reload reads the TLS files now, however they look, and logs the outcome.
func (s *Server) Reload() { s.reload(true) }

func (s *Server) reload(asked bool) {
	s.reloads.Lock()
	defer s.reloads.Unlock()
	var err error
	changed := asked
	if asked {
		err = s.store.ForceReload()
	} else {
		changed, err = s.store.Reload()
	}
	switch {
	case err == nil:
		s.reloads.failure = ""
		s.metrics.reloaded.Set(1)
		if changed {
			s.config.Logger.Info("reloaded the TLS files")
			s.logWarnings()
		}
	case asked || err.Error() != s.reloads.failure:
		s.reloads.failure = err.Error()
		s.config.Logger.Error("keeping the last good TLS files", "error", err)
		s.metrics.reloaded.Set(0)
	}
}

func (s *Server) logWarnings() {
	for _, warning := range s.store.Current().Warnings() {
		s.config.Logger.Warn("a TLS file needs attention", "warning", warning)
	}
}
