package text

import "time"

// Time returns t as every message and table gives it: in RFC 3339 and UTC.
func Time(t time.Time) string { return t.UTC().Format(time.RFC3339) }
