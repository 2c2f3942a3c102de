// Runs in a page, after MathJax and with KaTeX loaded, and returns what is wrong with it.
() => {
  const problems = [];
  const article = document.querySelector("article.bd-article") ?? document.body;

  const markup = /\\[a-zA-Z]{2,}|\\[([]|\$\$|\$[^$\s\d][^$]*\$|[_^]\{|\{(eval|numref|ref|eq)\}/;
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    if (markup.test(data) && !parentElement.closest("pre, code, textarea, script, style, mjx-container"))
      problems.push(`raw TeX: ${data.trim().slice(0, 120)}`);
  }

  // MathJax draws some broken formulas without complaint, so KaTeX is the judge.
  for (const { math, display } of window.MathJax?.startup?.document?.math ?? []) {
    try {
      katex.renderToString(math, { displayMode: display, throwOnError: true, strict: "ignore" });
    } catch (error) {
      problems.push(`formula does not parse: ${error.message} in ${math.slice(0, 200)}`);
    }
  }
  for (const error of document.querySelectorAll("mjx-merror"))
    problems.push(`formula does not parse: ${error.dataset.mjxError}`);

  // Sphinx puts the file's name in alt when the author gives nothing.
  for (const image of article.querySelectorAll("img"))
    if (image.alt.trim().split(/\s+/).length < 4) problems.push(`no real alt text: ${image.getAttribute("src")}`);

  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width)
    problems.push(`page overflows: ${document.documentElement.scrollWidth} px on a screen of ${width}`);
  const scrolls = (box) =>
    box !== article && (/auto|scroll/.test(getComputedStyle(box).overflowX) || scrolls(box.parentElement));
  for (const box of article.querySelectorAll("mjx-math, table, img, pre, code, p, dt"))
    if (box.getBoundingClientRect().right > article.getBoundingClientRect().right + 1 && !scrolls(box.parentElement))
      problems.push(`cut off: <${box.localName}> ${box.parentElement.textContent.trim().slice(0, 80)}`);
  for (const formula of article.querySelectorAll("div.math mjx-math"))
    if (formula.getBoundingClientRect().left < formula.closest("div.math").getBoundingClientRect().left - 1)
      problems.push(`cut off on the left: ${formula.parentElement.textContent.trim().slice(0, 80)}`);

  return problems;
}
