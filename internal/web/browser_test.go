package web

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// startBrowser starts headless Chromium, or skips the test.
func startBrowser(t *testing.T) context.Context {
	installed := []string{"chromium", "chromium-browser", "google-chrome"}
	found := slices.IndexFunc(installed, func(name string) bool { _, err := exec.LookPath(name); return err == nil })
	if found < 0 {
		t.Skipf("none of %v is on PATH, so the pages are not tested in a browser", installed)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(installed[found]), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium will not start as root with it
	}
	allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
	browser, stopBrowser := chromedp.NewContext(allocator)
	t.Cleanup(func() { stopBrowser(); stopAllocator() })
	if err := chromedp.Do(browser, chromedp.Navigate("about:blank")); err != nil {
		t.Fatal(err)
	}
	return browser
}

// tab is a page under test. An exception or a breach of the content policy fails the test.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T, browser context.Context, url string) tab {
	ctx, closeTab := chromedp.NewContext(browser)
	messages := chromedp.Console(ctx)
	var listening sync.WaitGroup
	listening.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			// The browser logs every refused request, and tests cause those on purpose.
			if message.IsException() || message.Type == "error" && message.Source != "network" {
				t.Errorf("in the browser: %s", message)
			}
		}
	})
	t.Cleanup(func() { closeTab(); listening.Wait() })
	p := tab{t, ctx}
	p.do(chromedp.EmulateViewport(1280, 900), chromedp.Navigate(url))
	return p
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, time.Minute)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// waitUntil waits for a JavaScript condition, in which $1, $2… stand for the arguments.
func (p tab) waitUntil(condition string, args ...any) {
	p.t.Helper()
	for i, arg := range args {
		condition = strings.ReplaceAll(condition, fmt.Sprint("$", i+1), string(must(json.Marshal(arg))))
	}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		met, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if met {
			return
		}
		if time.Now().After(deadline) {
			shown, _ := chromedp.Run(p.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			p.t.Fatalf("never true (%v): %s\nThe page shows:\n%.2000s", err, condition, shown)
		}
	}
}

// sees waits until a visible element shows the text.
func (p tab) sees(selector, text string) {
	p.t.Helper()
	p.waitUntil(`[...document.querySelectorAll($1)].some(e => e.checkVisibility() && e.textContent.includes($2))`, selector, text)
}

func (p tab) has(selector string, count int) {
	p.t.Helper()
	p.waitUntil(`document.querySelectorAll($1).length === $2`, selector, count)
}

func (p tab) click(selector string) {
	p.t.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p tab) enter(selector, text string) {
	p.t.Helper()
	p.do(chromedp.SendKeys(chromedp.CSS(selector), text+"\r"))
}

// screenshot saves the page among the test's artifacts, which go test -artifacts keeps.
func (p tab) screenshot(name string) {
	image := must(chromedp.Run(p.ctx, chromedp.FullScreenshot(100)))
	if err := os.WriteFile(filepath.Join(p.t.ArtifactDir(), name+".png"), image, 0o600); err != nil {
		p.t.Error(err)
	}
}
