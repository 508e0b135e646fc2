package console

import (
	"errors"
	"io/fs"
	"net/http"
	"os"

	"github.com/aee-v2x/aee/internal/console/court"
)

func (c *Console) judgePages(routes *http.ServeMux) []link {
	c.get(routes, "judge", func(*request) (answer, error) {
		form, err := court.Form(c.guard.base()+"judge", c.config.Trust != "")
		return answer{title: "Judge evidence", body: form}, err
	})
	c.post(routes, "judge", court.Limit, c.judge)
	return []link{{"Judge evidence", "judge"}}
}

func (c *Console) judge(r *request) (answer, error) {
	evidence, err := contents(r.files["evidence"])
	if err != nil {
		return answer{}, err
	}
	if len(evidence) != 1 {
		return answer{}, errors.New("choose one evidence file")
	}
	trustFiles, err := c.trustFiles(r.files["trust"])
	if err != nil {
		return answer{}, err
	}
	verdict, err := court.Judge(trustFiles, evidence[0], c.config.Now())
	return answer{title: "Verdict", body: verdict.Page}, err
}

func (c *Console) trustFiles(chosen []upload) (fs.FS, error) {
	if len(chosen) == 0 && c.config.Trust != "" {
		return os.DirFS(c.config.Trust), nil
	}
	files, err := contents(chosen)
	if err != nil {
		return nil, err
	}
	return court.Directory(files)
}

func contents(uploads []upload) (files []court.File, _ error) {
	for _, u := range uploads {
		content, err := os.ReadFile(u.path)
		if err != nil {
			return nil, err
		}
		files = append(files, court.File{Name: u.name, Content: content})
	}
	return files, nil
}
