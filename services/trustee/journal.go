package trustee

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

const (
	journalFile = "journal.jsonl"
	journalLock = "journal.lock"
)

// A journal is a file that only grows. The service and its operator's commands
// both append to it, under a lock, and each learns of the other's acts by reading on.
type journal struct {
	summary
	path   string
	now    func() time.Time
	offset int64 // of the first byte that summary does not cover
	lines  int
}

func newJournal(dir string, now func() time.Time) *journal {
	return &journal{summary: newSummary(), path: filepath.Join(dir, journalFile), now: now}
}

// Records yields the journal in a state directory, oldest first.
func Records(dir string) iter.Seq2[*Record, error] { return newJournal(dir, nil).unread() }

// unread yields the records that are new. It leaves a last line that has no end,
// which is being written or was cut short by a crash.
func (j *journal) unread() iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		file, err := os.Open(j.path)
		if err != nil {
			yield(nil, fmt.Errorf("%w; --state must name the directory of a trustee that has run", err))
			return
		}
		defer file.Close()
		if size, err := file.Seek(0, io.SeekEnd); err != nil || size < j.offset {
			yield(nil, errors.Join(err, fmt.Errorf("%s has become shorter; put it back, and never rotate it", j.path)))
			return
		}
		lines := bufio.NewScanner(io.NewSectionReader(file, j.offset, 1<<62))
		lines.Buffer(nil, maxRecordSize)
		lines.Split(wholeLines)
		for lines.Scan() {
			record, err := parseRecord(lines.Bytes())
			if err == nil && (j.lines == 0) != (record.Event == Created) {
				err = errors.New("a journal begins with its creation, once")
			}
			if err != nil {
				yield(nil, j.damaged(err))
				return
			}
			j.offset, j.lines = j.offset+int64(len(lines.Bytes())), j.lines+1
			if !yield(record, nil) {
				return
			}
		}
		if err := lines.Err(); err != nil {
			yield(nil, j.damaged(err))
		}
	}
}

func wholeLines(data []byte, _ bool) (advance int, line []byte, _ error) {
	if end := bytes.IndexByte(data, '\n') + 1; end > 0 {
		return end, data[:end], nil
	}
	return 0, nil, nil
}

func (j *journal) damaged(err error) error {
	return fmt.Errorf("%s, line %d: %w; restore that line from a copy, and do not delete the file", j.path, j.lines+1, err)
}

// refresh brings the summary up to date.
func (j *journal) refresh() error {
	for record, err := range j.unread() {
		if err != nil {
			return err
		}
		j.take(record)
	}
	return nil
}

// update appends what decide makes of the present summary. When it returns nil,
// the whole journal is on disk, whoever wrote it and whether or not it grew.
func (j *journal) update(decide func() ([]Record, error)) error {
	file, err := os.OpenFile(j.path, os.O_RDWR, 0)
	if err != nil {
		return errors.Join(j.refresh(), err)
	}
	defer file.Close() // it has been synced
	lock := flock.New(filepath.Join(filepath.Dir(j.path), journalLock), flock.SetPermissions(0o600))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if err := j.refresh(); err != nil {
		return err
	}
	if err := j.repair(file); err != nil {
		return err
	}
	records, err := decide()
	if err != nil {
		return err
	}
	return j.write(file, records...)
}

func (j *journal) add(records ...Record) error {
	return j.update(func() ([]Record, error) { return records, nil })
}

// repair deals with a last line that has no end. Nothing was done on the strength
// of half a record, since that waits for the sync. A whole one is kept.
func (j *journal) repair(file *os.File) error {
	tail, err := io.ReadAll(io.NewSectionReader(file, j.offset, maxRecordSize))
	if err != nil || len(tail) == 0 {
		return err
	}
	if _, err := parseRecord(tail); err == nil {
		if _, err := file.WriteAt([]byte{'\n'}, j.offset+int64(len(tail))); err != nil {
			return err
		}
		return j.refresh()
	}
	if err := file.Truncate(j.offset); err != nil {
		return err
	}
	return j.write(file, Record{Event: Repaired, Detail: fmt.Sprintf("removed %d bytes of a record that was cut short", len(tail))})
}

func (j *journal) write(file *os.File, records ...Record) error {
	data, err := j.encode(records...)
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(data, j.offset); err == nil {
		err = file.Sync()
	}
	if err != nil {
		// A second sync could succeed without writing what the first one lost.
		return errors.Join(err, file.Truncate(j.offset))
	}
	return j.refresh()
}

func (j *journal) encode(records ...Record) (data []byte, _ error) {
	for _, record := range records {
		record.Format, record.Time = recordFormat, j.now().UTC()
		line, err := record.line()
		if err != nil {
			return nil, fmt.Errorf("a %s record: %w", record.Event, err)
		}
		data = append(data, line...)
	}
	return data, nil
}
