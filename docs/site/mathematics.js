// Typeset only what the Markdown marks as mathematics. Notebook outputs use dollars.
window.MathJax = {
  tex: { inlineMath: [["\\(", "\\)"], ["$", "$"]] },
  options: { ignoreHtmlClass: ".*", processHtmlClass: "arithmatex", enableMenu: false },
};
