export { Task } from "./client.js";
