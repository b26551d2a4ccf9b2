// The theme's FontAwesome rescans the page after every change, which stalls a moving slider.
window.FontAwesomeConfig = { observeMutations: false };

// The widget manager typesets its labels through MathJax 2's queue, which MathJax 3 does not have.
document.addEventListener("DOMContentLoaded", () => {
  if (window.MathJax) window.MathJax.Hub = { Queue() {} };
});
