/** An age, such as "3 days". */
export function inWords(seconds: number): string {
  const units = { days: 86_400, hours: 3600, minutes: 60 };
  const [unit, size] = Object.entries(units).find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}
