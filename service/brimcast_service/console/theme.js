// Light or dark: as the system says, until the user chooses. This is no module, so that it runs before the first paint.

{
  const STORAGE_NAME = "brimcast-theme";
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (systemIsDark.matches ? "dark" : "light");
  const otherTheme = () => (document.documentElement.dataset.theme === "dark" ? "light" : "dark");

  const applyTheme = () => {
    document.documentElement.dataset.theme = localStorage.getItem(STORAGE_NAME) ?? systemTheme();
    const button = document.getElementById("theme");
    if (button) button.textContent = otherTheme() === "dark" ? "Dark" : "Light";
    // Charts draw themselves again on this.
    dispatchEvent(new Event("themechange"));
  };

  applyTheme();
  systemIsDark.onchange = applyTheme;
  addEventListener("DOMContentLoaded", () => {
    applyTheme();
    document.getElementById("theme").onclick = () => {
      if (otherTheme() === systemTheme()) localStorage.removeItem(STORAGE_NAME);
      else localStorage.setItem(STORAGE_NAME, otherTheme());
      applyTheme();
    };
  });
}
