package cli

import "log/slog"

// TaskLog returns a log for a command that a person runs once: its lines carry no time.
func (con *Console) TaskLog() *slog.Logger {
	return slog.New(slog.NewTextHandler(con.Err, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}))
}
